"""Who supplies each meter.

profiles    what is on record for a meter, and the read schedule
assessing   whether a move is allowed      moves       enrolling, switching and returning
watch       failure days and defaults      decisions   setting aside, and no last resort
contracts   contract terms             listing     enrollments as they took effect
"""
