verify=write_case=None
