"""From a model to text: the .ftk language, or Open-PSA XML."""

from ftkit.write.ftk import ftk_text
from ftkit.write.mef import mef_text

__all__ = ["ftk_text", "mef_text"]
