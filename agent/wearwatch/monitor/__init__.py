"""The pure step: state and features in, events out, with no clock, socket or file."""
