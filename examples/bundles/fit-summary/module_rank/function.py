import re
from collections import Counter


class Rank:
    def __init__(self, name, settings, parameters, global_settings, global_parameters, global_state):
        pass

    def eval(self, parameters, input_data, context):
        pieces = re.split(r"(?<=[.!?])\s+|\n\s*\n", input_data["text"])
        sentences = [" ".join(piece.split()) for piece in pieces if piece.strip()]
        terms = [set(re.findall(r"\w{5,}", sentence.lower())) for sentence in sentences]
        spread = Counter(term for each in terms for term in each)
        scores = [sum(spread[term] - 1 for term in each) / (len(each) + 3) for each in terms]
        order = sorted(range(len(sentences)), key=lambda place: -scores[place])
        return {"sentences": [{"place": place, "text": sentences[place]} for place in order]}
