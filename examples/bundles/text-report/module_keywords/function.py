from collections import Counter
from pathlib import Path


class Keywords:
    def __init__(self, name, settings, parameters, global_settings, global_parameters, global_state):
        self.shortest = settings["shortest"]
        self.common = set(Path(__file__).with_name("common-words.txt").read_text(encoding="utf-8").split())

    def eval(self, parameters, input_data, context):
        sentences = input_data["previous_outputs"]["split"]["sentences"]
        words = (word.lower() for sentence in sentences for word in sentence)
        counts = Counter(word for word in words if len(word) >= self.shortest and word not in self.common)
        return {"keywords": [word for word, _ in counts.most_common(parameters["count"])]}
