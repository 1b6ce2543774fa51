"""Mathematical functions on all lanes at once, within 2 ulp.

Each reduces its argument to a short interval and sums a series there. The rare arguments
that a formula does not cover go to the C library, and a lane's result never depends on the others.
They need fused multiply-adds.
"""
