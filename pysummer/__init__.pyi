from .errors import InputError as InputError
from .errors import SummerWarning as SummerWarning
from .geography.adjacency import get_amat as get_amat

from .survey.design import SurveyDesign as SurveyDesign

__version__: str
