# The same classes as the portable build.
from fwpa.algorithms._portable import CorePack as CorePack
from fwpa.algorithms._portable import Genetic as Genetic
from fwpa.algorithms._portable import Landscape as Landscape
from fwpa.algorithms._portable import Parthenogenetic as Parthenogenetic
from fwpa.algorithms._portable import Search as Search
from fwpa.algorithms._portable import Simplex as Simplex
from fwpa.algorithms._portable import Swarm as Swarm
from fwpa.algorithms._portable import WolfPack as WolfPack
