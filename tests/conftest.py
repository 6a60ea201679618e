import os

# The helper process does the heavy work, and must be as strict as pytest is here.
os.environ["PYTHONWARNINGS"] = "error::RuntimeWarning"
