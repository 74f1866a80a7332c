version: 1
nameserver: {host: 127.0.0.1, port: 9090}
database: sqlite:///site.db
web: {port: 8080, origins: [http://localhost:5173]}
types:
  - folder: dance
    measures: {stomp: "measures:stomp"}
floors:
  hall:
    source: {type: replay, file: visit.sentient, speed: 1000}
    layout: {zero: 0, gain: 1}
    model: dance.json
    zones: {door: [[0, 0], [2, 0], [2, 2], [0, 2]]}
wearables:
  suit:
    source: {type: replay, file: suit.csv, speed: 1000}
    gestures: gestures.json
    leg: {thigh_m: 0.45, shin_m: 0.5}
    wearer: Bo
  phone:
    source: {type: replay, file: ada.csv, speed: 1000}
    gallery: gallery.json
