"""What all layers share: the car, the track, the maps, a lap, a stop, the rules and the messages."""
