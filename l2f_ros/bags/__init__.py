"""The project's own recordings: rosbag2 on disk, and a flight in memory."""
