from .errors import InputError as InputError
from .errors import SummerWarning as SummerWarning

__version__: str
