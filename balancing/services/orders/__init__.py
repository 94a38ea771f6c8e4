"""Flow orders and curtailments.

One act of gas control is one order. If it names several tariffs, groups or meters, it has a row of
`orders` for each: its parts. Settlement reads the rows, and people see the whole.

declaring   preview and declare          amending    extend, change and end
planning    a curtailment plan           running_plans  a new target, and restoring
viewing     lists, for every role        calls       who was reached, and whom to phone
compliance  usage against limits         review      charges to someone who was not reached
notice_record  every notice and attempt   contact_tests  a notice that binds nobody
event_report   relief, and who kept to their limit
"""
