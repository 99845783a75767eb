"""What is read off the frames: their planes, blocks and pixel format, and signs of processing."""
