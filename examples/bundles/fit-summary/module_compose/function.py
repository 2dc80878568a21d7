class Compose:
    def __init__(self, name, settings, parameters, global_settings, global_parameters, global_state):
        pass

    def eval(self, parameters, input_data, context):
        best = input_data["previous_outputs"]["rank"]["sentences"][: parameters["count"]]
        summary = " ".join(each["text"] for each in sorted(best, key=lambda each: each["place"]))
        return {"summary": summary, "words": len(summary.split())}
