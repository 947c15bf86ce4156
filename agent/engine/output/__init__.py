"""What is published about each device: its verdict, its values and the reasons."""
