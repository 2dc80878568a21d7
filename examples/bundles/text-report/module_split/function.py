import re


class Split:
    def __init__(self, name, settings, parameters, global_settings, global_parameters, global_state):
        pass

    def eval(self, parameters, input_data, context):
        pieces = re.split(r"(?<=[.!?])\s+|\n\s*\n", input_data["text"])
        sentences = [words for words in (re.findall(r"\w+(?:['’]\w+)?", piece) for piece in pieces) if words]
        if not sentences:
            raise ValueError("the text has no words")
        return {"sentences": sentences}
