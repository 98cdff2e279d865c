"""From a lamp and a supply to component values, checked in closed loop."""
