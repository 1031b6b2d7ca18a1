"""ISO/TS 15066 as an analysis of a planned cycle. None of this is a safety function."""
