import math


class Report:
    def __init__(self, name, settings, parameters, global_settings, global_parameters, global_state):
        self.pace = global_settings["wordsPerMinute"]

    def eval(self, parameters, input_data, context):
        earlier = input_data["previous_outputs"]
        return {
            "sentences": len(earlier["split"]["sentences"]),
            **earlier["readability"],
            "minutes": math.ceil(earlier["readability"]["words"] / self.pace),
            **earlier["keywords"],
        }
