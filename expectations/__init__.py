"""Internal: Great Expectations gates on logs coming in and plans going out."""

import os

# Dispatch logs are sensitive, and the library reads this when it is imported.
os.environ["GX_ANALYTICS_ENABLED"] = "false"
