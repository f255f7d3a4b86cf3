"""Lives for a new load or a load history, from fitted or published constants."""

from analysis.prediction.constants import fitted_model, published_model
from analysis.prediction.history import HistoryPrediction, predict_history, read_history
from analysis.prediction.life import LifePrediction, constant_life, predict_life
from analysis.prediction.model import LifeModel

__all__ = [
    "HistoryPrediction",
    "LifeModel",
    "LifePrediction",
    "constant_life",
    "fitted_model",
    "predict_history",
    "predict_life",
    "published_model",
    "read_history",
]
