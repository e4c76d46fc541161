"""Loading a policy and putting it to use: `decide`, ONNX and Minari. It imports any stage."""
