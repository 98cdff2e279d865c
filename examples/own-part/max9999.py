"""A made-up part: a MAX1895 that is dimmed only over its bus, and has an ISEC input."""

from dataclasses import replace

from ccfl import MAX1895
from ccfl import features as f
from ccfl import pins as p

ANALOG_INTERFACE = ("mode_analog", "mode_positive", "dac", "adc_over")


class MAX9999(MAX1895):
    name = "max9999"
    summary = "resonant full bridge; SMBus dimming, and a limit on the secondary's current"
    features = replace(
        MAX1895.features,
        dimming=(f.FIVE_BIT_REGISTER, f.MINDAC, f.MODE_SYNC),
        protections=(f.PERIOD_TIMER, f.ISEC),
    )
    pins = (
        *(pin for pin in MAX1895.pins if pin.name not in ANALOG_INTERFACE),
        p.over("isec_over", "rectified ISEC", 1.21),
    )
