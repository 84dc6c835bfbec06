"""OpenStreetMap: `reader` gives an extract, `network` its tracks, `path` the way through some
places, and `sections` Route's fields for that:

    network = read_network(file)
    path = find_path(network, [place_at(network, lon, lat, label) for ...])
    fields = track_fields(path, profile, limit_kmh)
"""
