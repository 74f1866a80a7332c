# A figure that follows the player on the floor, for Godot 3. docs/guides/engines.md says what differs in Godot 4.
extends Node2D

const RELEASED = {"jump": false, "crouch": false, "pace_hz": 0.0, "lean_right": 0.0, "lean_forward": 0.0}

export var url = "ws://127.0.0.1:8080/api/controls"

var controls = RELEASED
var client = WebSocketClient.new()
var retry_s = 0.0


func _ready():
	client.connect("data_received", self, "_on_data")


func _process(delta):
	if client.get_connection_status() == WebSocketClient.CONNECTION_DISCONNECTED:
		_set_controls(RELEASED)
		retry_s -= delta
		if retry_s <= 0:
			retry_s = 1.0
			_open()
	client.poll()
	position += Vector2(controls.lean_right, -controls.lean_forward) * (200 + 100 * controls.pace_hz) * delta


func _draw():
	var height = 50 if controls.crouch else 110
	draw_rect(Rect2(-20, -height - (80 if controls.jump else 0), 40, height), Color.steelblue)


func _open():
	print("Connecting to ", url)
	var token = OS.get_environment("SENTIENT_TOKEN")
	client.connect_to_url(url, [], false, ["Authorization: Bearer " + token] if token else [])


func _on_data():
	_set_controls(parse_json(client.get_peer(1).get_packet().get_string_from_utf8()))


func _set_controls(latest):
	for key in RELEASED:
		if latest[key] and not controls[key]:
			print(key, " begins")
		elif controls[key] and not latest[key]:
			print(key, " ends")
	controls = latest
	update()
