format_version: 1
datasets:
  - name: in
    description: One simulated pass
    origin: unswath.simulate
    licence: MIT
    files:
      - name: a.nc
        url: http://127.0.0.1:9/a.nc
        size_bytes: 22089
        sha256: 6dc68eb7360ad441e16501fd41f601452723b7f6c5410683fd7e8bc1e25d2611
