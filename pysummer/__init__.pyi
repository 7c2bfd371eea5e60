from .errors import InputError as InputError
from .errors import SummerWarning as SummerWarning

from .survey.design import SurveyDesign as SurveyDesign

__version__: str
