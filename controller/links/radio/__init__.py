"""The radio link to the pit wall: JSON over MQTT. Both ends import this package."""
