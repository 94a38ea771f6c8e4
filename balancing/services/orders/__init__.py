"""Flow orders and curtailments.

declaring   preview and declare          amending    extend, change and end
viewing     lists, for every role        calls       who was reached, and whom to phone
compliance  usage against limits         review      charges to someone who was not reached
"""
