"""A synthetic Yutian earthquake on which to try the main job."""

# Its errors before and after the array are near the medians of benchmarks/demo_seeds.py.
TYPICAL_SEED = 7
