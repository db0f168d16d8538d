# The criteria of the Korea Transportation Safety Authority, 2015.
# Speeds are in km/h, times in seconds, angles in degrees, rates per second.
version: 1
name: ktsa-2015

overspeed:
  margin: 20
  long_after: 180

quick_start:
  from_below: 6
  rate: {truck: 6, bus: 8, taxi: 10}
rapid_acceleration:
  - rate: {truck: 5, bus: 6, taxi: 8}

sudden_stop:
  to_below: 6
  rate: {truck: 8, bus: 9, taxi: 14}
rapid_deceleration:
  - rate: {truck: 8, bus: 9, taxi: 14}

lane_change:
  rate: {truck: 6, bus: 8, taxi: 10}
  least_speed: 30
  return_after: 5
  return_within: 2
  most_acceleration: 2
  overtaking_acceleration: 3

sharp_turn:
  angle: 60
  least_speed: {truck: 20, bus: 25, taxi: 30}
  window: {truck: 4, bus: 4, taxi: 3}
u_turn:
  angle: 160
  least_speed: {truck: 15, bus: 20, taxi: 25}
  window: {truck: 8, bus: 8, taxi: 6}
