"""The fixed bill's use cases. A customer acts on their own meters, and settlement on any.

calculator   prices from figures alone, with no database
conditions   a plan's figures in sentences
terms        looking terms up
joining      offer, enroll, rescind
watch        use over the profile, and notices of cause
renewal      renewing with notice, and declining
leaving      the cost of ending early, and ending
"""
