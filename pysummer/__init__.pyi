from .errors import InputError as InputError
from .errors import SummerWarning as SummerWarning
from .geography.adjacency import get_amat as get_amat
from .io.inla_graph import read_inla_graph as read_inla_graph
from .io.inla_graph import write_inla_graph as write_inla_graph
from .io.maps import read_map as read_map
from .io.r_read import read_rdata as read_rdata
from .io.r_write import write_rds as write_rds
from .io.tables import read_table as read_table
from .plots.classification import tcp_plot as tcp_plot
from .plots.comparisons import compare_estimates as compare_estimates
from .plots.estimates import map_estimates as map_estimates
from .plots.hatching import hatch_plot as hatch_plot
from .plots.maps import map_plot as map_plot
from .plots.ridges import ridge_plot as ridge_plot
from .plots.trends import trend_plot as trend_plot

from .mortality.direct import get_direct_list as get_direct_list
from .mortality.pooling import aggregate_survey as aggregate_survey
from .mortality.regions import change_region as change_region
from .mortality.adjustment import get_adjusted as get_adjusted
from .mortality.births import get_births as get_births
from .mortality.counts import get_counts as get_counts
from .simulate.births import simulate_births as simulate_births
from .survey.design import SurveyDesign as SurveyDesign

__version__: str
