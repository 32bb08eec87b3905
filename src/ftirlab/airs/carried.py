"""The fields of Level 1B that Level 1C repeats, with their meaning and unit."""

PER_FOOTPRINT = {
    "Latitude": ("latitude", "degrees_north"),
    "Longitude": ("longitude", "degrees_east"),
    "Time": ("time; as a number, TAI seconds from 1993-01-01, leap seconds included", "s"),
    "scanang": ("scan angle", "degree"),
    "satzen": ("zenith angle of the satellite", "degree"),
    "satazi": ("azimuth of the satellite", "degree"),
    "solzen": ("zenith angle of the Sun", "degree"),
    "solazi": ("azimuth of the Sun", "degree"),
    "landFrac": ("fraction of land", "1"),
    "topog": ("height of the surface", "m"),
    "state": ("0 process, 1 special, 2 erroneous, 3 missing", "1"),
    "sun_glint_distance": ("distance from the Sun's glint; -9999 unknown, 30000 none", "km"),
    "BT_diff_SO2": ("Level 1B's test for sulphur dioxide", "K"),
    "Rdiff_lwindow": ("Level 1B's test of the longwave window", "mW/(m2 sr cm-1)"),
    "Rdiff_swindow": ("Level 1B's test of the shortwave window", "mW/(m2 sr cm-1)"),
    "SceneInhomogeneous": ("Level 1B's flag for an uneven scene", "1"),
    "dust_flag": ("Level 1B's flag for dust", "1"),
    "dust_score": ("Level 1B's score for dust", "1"),
    "spectral_clear_indicator": ("Level 1B's flag for a clear sky", "1"),
}

PER_SCAN = {
    "sat_lat": ("latitude of the satellite", "degrees_north"),
    "sat_lon": ("longitude of the satellite", "degrees_east"),
    "satheight": ("height of the satellite", "km"),
    "scan_node_type": ("part of the orbit, as the ASCII code of a letter", "1"),
}

PER_GRANULE = ("granule_number", "start_Time", "end_Time", "eq_x_tai")
"""Attributes of the swath in Level 1B, and of the file here."""
