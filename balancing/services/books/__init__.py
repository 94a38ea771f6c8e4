"""The books' own use cases.

They trust their caller: the command line, or a service that has checked the role.
"""
