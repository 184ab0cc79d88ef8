from excel.libreoffice import office

__all__ = ["office"]
