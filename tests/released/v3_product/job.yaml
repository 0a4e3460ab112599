format_version: 2
inputs: "in/*.nc"
channels: [37V, 37H]
grid: EASE2_N25km
region: [-24, 66, -19, 68]
output: {folder: out, name: "{date}.nc"}
