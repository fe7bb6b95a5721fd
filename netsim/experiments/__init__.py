"""Many runs: cases times seeds, their statistics, and the workers that share them. Internal."""
