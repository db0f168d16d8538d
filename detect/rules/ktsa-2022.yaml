# The 2022 revision. These values are second-hand: they come from public
# implementations that agree with each other, not from the authority.
version: 1
name: ktsa-2022
base: ktsa-2015

rapid_acceleration:
  - {up_to: 10, rate: {truck: 7, bus: 8, taxi: 12}}
  - {up_to: 20, rate: {truck: 6, bus: 7, taxi: 10}}
  - {rate: {truck: 5, bus: 6, taxi: 8}}

rapid_deceleration:
  - {up_to: 30, rate: {truck: 8, bus: 9, taxi: 14}}
  - {up_to: 50, rate: {truck: 8, bus: 10, taxi: 15}}
  - {rate: {truck: 8, bus: 12, taxi: 15}}

sharp_turn:
  window: {truck: 3, bus: 3, taxi: 2}
u_turn:
  window: {truck: 6, bus: 6, taxi: 4}
