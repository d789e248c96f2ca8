"""What hosts ask for by IGMP."""
