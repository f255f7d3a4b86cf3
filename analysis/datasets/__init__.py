"""Published constants and tables. Each material file names its source; the tables are transcribed from:

- `zhao2008_*.csv`: Zhao and Jiang (2008), Tables 2 to 5, on 7075-T651.
- `sa2017_notched.csv`: Sá, Ferreira, da Silva and Araújo (2017), Table 3, on notched 7050-T7451.
- `walker1970_notch.csv`: Walker (1970), ASTM STP 462, Fig. 9, on 2024-T3; the first column's title and eighth value
  are corrected.
"""
