"""What each step read and wrote, and so which results still hold."""
