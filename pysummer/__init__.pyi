from .errors import InputError as InputError
from .errors import SummerWarning as SummerWarning
from .geography.adjacency import get_amat as get_amat
from .plots.maps import map_plot as map_plot

from .mortality.direct import get_direct_list as get_direct_list
from .mortality.pooling import aggregate_survey as aggregate_survey
from .mortality.regions import change_region as change_region
from .survey.design import SurveyDesign as SurveyDesign

__version__: str
