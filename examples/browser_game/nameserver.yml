floors:
  hall:
    source: {type: simulator}
web:
  origins: [http://127.0.0.1:8000, http://localhost:8000]
