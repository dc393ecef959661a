"""The parts of the learned forecast. Riders are by [side, station, hour], where side 0 departs and side 1 returns."""
