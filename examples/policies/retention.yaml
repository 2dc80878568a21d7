# Inputs and outputs are erased 30 days after their task has ended. Receipts stay, and
# still verify. No evidence can show that another machine kept no copy.
name: keep-30-days
description: Payloads are kept for 30 days.
scope: task
retention: 30d
