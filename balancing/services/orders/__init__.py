"""Flow orders and curtailments.

declaring   preview and declare          amending    extend, change and end
viewing     lists, for every role        calls       who was reached, and whom to phone
compliance  usage against limits         review      charges to someone who was not reached
notice_record  every notice and attempt   contact_tests  a notice that binds nobody
"""
