format_version: 2
inputs: {url: "http://127.0.0.1:8766/{date}.nc", cache: granules}
start: 2024-01-01
end: 2024-01-01
channels: [37V]
grid: EASE2_N25km
method: bucket
region: {west: 23, south: 40, east: 27, north: 42}
output: {folder: out, name: "{date}.nc", variables: [tb]}
