format_version: 2
inputs: "in/*.nc"
channels: [37V]
grid: EASE2_N25km
method: bucket
region: {west: 23, south: 40, east: 27, north: 42}
output: {folder: out, name: "{date}.nc"}
