"""Jobs whose ends are known only within intervals. They share no analysis with exact times."""
