# A flow that a learned policy steers; variant.file names an ONNX model or a Python file
defaults: [linux_reno, _self_]
name: policy
controller: policy
reduction: none
idle_restart: false
accurate_ecn: true
